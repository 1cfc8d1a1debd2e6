// The browser goes on showing this page until the server has the figures.
addEventListener("load", () => setTimeout(() => location.reload()));
