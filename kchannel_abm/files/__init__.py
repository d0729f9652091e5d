"""Files as people save them: text in any encoding, TOML, CSV tables and workbooks."""
