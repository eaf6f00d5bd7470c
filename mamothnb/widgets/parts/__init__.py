"""Controls that several views share: parameters, a choice of panels, and Play."""
