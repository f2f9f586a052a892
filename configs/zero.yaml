# yaml-language-server: $schema=schemas/protocol.json
# Logs the unheated bench, with the coolant running, and writes the sensors' offsets beside the run.
name: Zero
type: zero
average: 10 min
