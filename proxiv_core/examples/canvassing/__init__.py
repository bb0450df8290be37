"""The canvassing study: its download, design, published table, look-alike, groups and story."""
