"""Order entry: FIX requests become engine commands, and engine events become reports."""
