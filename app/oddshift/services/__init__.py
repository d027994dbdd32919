"""What each request does. In a resource's folder, `submit` answers the request and `compute` does the work."""
