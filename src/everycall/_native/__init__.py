"""The extension modules. Each is loaded only by the code that needs it."""
