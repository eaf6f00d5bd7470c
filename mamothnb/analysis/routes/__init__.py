"""The transitions that matter: the strongest edges, and the routes between states."""
