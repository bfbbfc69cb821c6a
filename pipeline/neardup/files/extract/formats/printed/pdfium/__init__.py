"""What is asked of PDFium. These modules load it, so they are imported only once a PDF is met."""
