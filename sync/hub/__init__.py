"""The EDC that comes built in: it takes signed records from devices, and shows them to monitors."""
