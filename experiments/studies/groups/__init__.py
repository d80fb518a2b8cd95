"""What every study of a record with `--by` holds and shows. Each study adds its own columns in its `groups`."""
