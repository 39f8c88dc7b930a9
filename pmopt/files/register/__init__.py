"""Works out what headings, keys and cells mean, and assembles the draft into an Instance."""
