"""Speed, memory and quality beside peers. Not shipped, and not run by CI."""
