"""What the service does, apart from HTTP: one package for each kind of use."""
