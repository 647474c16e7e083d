"""The command line: arguments and printing. Commands import the heavy libraries as they run."""
