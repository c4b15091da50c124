"""The preprocessor."""
