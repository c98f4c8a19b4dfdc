"""The stages that give a plan its routes, and that divide by the time that routes take."""
