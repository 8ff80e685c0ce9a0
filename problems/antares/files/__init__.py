"""From the files of a study folder to a `Study`."""
