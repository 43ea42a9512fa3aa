"""What each study says about its own true effect, and what the studies say together."""
