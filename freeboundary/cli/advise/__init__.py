"""The command that advises on files of samples, with the readers of those files."""
