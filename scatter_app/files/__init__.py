"""Projects, presets, dictionaries and exports."""
