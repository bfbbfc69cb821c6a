"""What runs tasks: this process, a pool on this machine, or a Ray cluster. `tasks.Runner` says what each provides."""
