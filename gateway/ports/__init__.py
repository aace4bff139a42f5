"""FIX connections: who may log on, and how the journalled output reaches a socket."""
