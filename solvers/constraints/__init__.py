"""How `nlp` and `ptr` impose constraints: any margin in one general way, and each kind of limit in its own."""
