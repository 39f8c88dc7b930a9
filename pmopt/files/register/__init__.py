"""What headings, keys and cells mean: from grids and trees to a draft, and from that to an Instance."""
