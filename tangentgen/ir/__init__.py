"""The intermediate representation: typed instructions under structured control flow."""
