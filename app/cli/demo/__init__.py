"""`gasgrid demo`: shipped studies, through two real services that share only what they publish."""
