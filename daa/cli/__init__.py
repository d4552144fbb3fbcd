"""The `daa` command: one module for each subcommand, and the options they share."""
