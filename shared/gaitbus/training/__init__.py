"""Labelled corpora, the fitting of every model, and the measuring of accuracy on people held out."""
