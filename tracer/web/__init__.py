"""The web platform: pages and a JSON API over the same workflows as the command line."""
