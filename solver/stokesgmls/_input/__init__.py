"""Files as people make them: text in any encoding, YAML and tables. Imports no numerical code."""
