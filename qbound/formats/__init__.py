"""Reading and writing files. Each format has a module; `files` tells them apart."""
