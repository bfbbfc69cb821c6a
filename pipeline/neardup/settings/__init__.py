"""The settings that decide what is similar: how they are asked for, checked and turned into a measure."""
