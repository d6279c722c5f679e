"""Case files, meshes and tables: text in, plain descriptions out."""
