"""Three sites, their computers and a hub, taken through seeded weeks."""
