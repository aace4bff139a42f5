"""One module for each command, named after it, with a function called `command`. Import heavy things inside it."""
