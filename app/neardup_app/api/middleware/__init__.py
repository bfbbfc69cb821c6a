"""What happens around every request. A request passes `reporting` and then `admission` on its way to a route."""
