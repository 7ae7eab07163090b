"""Reading a recording by the receiver's own sample count, with the corrections that the steps have found so far."""
