"""The engine to read and to subclass: every ion, and the pore, is a Mesa agent."""
