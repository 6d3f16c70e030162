"""Attitude files: CCSDS AEM in and out, and STK out."""
