"""The Streamlit app's shared parts, and the `proxiv` command. Nothing here is a public Python interface."""
