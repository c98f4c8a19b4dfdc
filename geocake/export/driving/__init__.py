"""A route as its driver needs it, made from the layer of steps alone.

`itinerary` picks one agent's route, `instructions` merges its steps into what to do next, and
`legs` cuts its trips into parts that fit a page and a satnav.
"""
