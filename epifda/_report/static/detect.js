// Controls show only in a browser that can unpack the page's numbers.
if (window.DecompressionStream) document.documentElement.className = "scripted";
