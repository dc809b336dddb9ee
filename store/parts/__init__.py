"""A visit in parts as a whole: reading it, moving and voiding it, and settling a form that two parts hold."""
