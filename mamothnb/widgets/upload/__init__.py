"""Opening a file by mouse: the button, a preview of the table, and the choices that it leaves open."""
