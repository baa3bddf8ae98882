"""Live signal over Lab Streaming Layer (LSL): the commands `play`, `record` and `live`."""
