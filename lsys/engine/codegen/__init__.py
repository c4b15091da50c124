"""Generates LLVM IR."""
