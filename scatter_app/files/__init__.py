"""Sound files, projects, presets and exports."""
