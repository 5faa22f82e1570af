"""From the IR to something that runs: in this process, as stored text, or compiled."""
