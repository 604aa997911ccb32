/*
 * The test site's pages. They hold what tampering proxies look for, and none of it works: every host is a reserved
 * example name, the ids and accounts are void or published samples, and the pages' policy forbids scripts and forms.
 */

const GOODS = ['Kettle', 'Lantern', 'Rucksack', 'Compass', 'Blanket', 'Notebook', 'Umbrella'];
const COLOURS = ['red', 'green', 'blue', 'yellow'];

/** Fills the page to over 16 KB, since some proxies leave small pages alone and others cut large ones. */
const catalogue = COLOURS.flatMap((colour) => GOODS.map((good) => `${good}, ${colour}`))
  .map(
    (title, index) => `      <!-- item ${index + 1} -->
      <article class="product" id="item-${index + 1}">
        <h3>  ${title}  </h3>
        <p>
          This item does not exist and is not for sale. The text is here to give the page the size and the
          shape of a real one, with the spacing that a template leaves behind.
        </p>
        <p class="price">Price: $${19 + index * 3}.99</p>
        <a href="https://shop.example.com/dp/B0000000${10 + index}?tag=example-20" rel="sponsored">Buy now</a>
      </article>`,
  )
  .join('\n\n');

export const page = `<!DOCTYPE html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <meta name="robots" content="noindex, nofollow">
  <meta name="description" content="A test page for finding proxies that change what they carry.">
  <title>Example Outfitters</title>
  <link rel="canonical" href="https://www.example.com/">
  <link rel="stylesheet" type="text/css" href="style.css">
  <style type="text/css">
    .notice   { border: 1px solid #cccccc; padding: 8px; }
  </style>
  <script type="text/javascript" src="app.js"></script>
  <script src="https://cdn.example.com/ajax/libs/jquery/3.7.1/jquery.min.js"></script>
  <script async src="https://pagead2.googlesyndication.com.example/pagead/js/adsbygoogle.js?client=ca-pub-0000000000000000"></script>
  <script type="text/javascript">
    // Analytics
    window.dataLayer = window.dataLayer || [];
    function gtag() { dataLayer.push(arguments); }
    gtag('config', 'UA-00000000-1');
    gtag('config', 'G-0000000000');
  </script>
</head>
<body>
  <!-- header -->
  <header>
    <h1>Example Outfitters</h1>
    <p class="notice">This is a test page. Nothing on it is real: do not sign in, and send no money.</p>
    <nav>
      <a href="http://www.example.com/">Home</a>
      <a href="https://www.example.com/account/login">Log in</a>
      <a href="https://bank.example.com/checkout">Checkout</a>
      <a href="https://www.example.org/help" target="_blank">Help</a>
      <a href="setup.exe" download>Download for Windows</a>
      <a href="https://www.example.com/files/app.apk">Download for Android</a>
    </nav>
  </header>

  <!-- adverts -->
  <div id="ad-top" class="ad ads advert banner">
    <a href="https://ads.example.net/click?campaign=1&amp;aff_id=1000"><img alt="Advertisement" src="photo.png" width="468" height="60"></a>
    <ins class="adsbygoogle" style="display:block" data-ad-client="ca-pub-0000000000000000" data-ad-slot="0000000000"></ins>
    <script type="text/javascript">
      google_ad_client = "pub-0000000000000000";
      google_ad_slot = "0000000000";
      google_ad_width = 728;
      google_ad_height = 90;
      (adsbygoogle = window.adsbygoogle || []).push({});
    </script>
    <iframe src="https://ads.example.net/adserver/frame.html" width="300" height="250" title="Advertisement"></iframe>
  </div>

  <main>
    <img src="photo.png" alt="A woven pattern" width="320" height="200">

    <form id="login" name="login" method="post" action="https://www.example.com/account/login">
      <h2>Sign in</h2>
      <input type="hidden" name="csrf_token" value="00000000000000000000000000000000">
      <label>E-mail or user name <input type="text" name="username" autocomplete="username"></label>
      <label>Password <input type="password" name="password" autocomplete="current-password"></label>
      <button type="submit" disabled>Log in</button>
    </form>

    <form id="search" method="get" action="https://search.example.com/search">
      <input type="search" name="q"> <input type="hidden" name="partner" value="example">
    </form>

    <section id="payment">
      <h2>Ways to pay</h2>
      <ul>
        <li>Bitcoin: <a href="bitcoin:1BitcoinEaterAddressDontSendf59kuE">1BitcoinEaterAddressDontSendf59kuE</a></li>
        <li>Bitcoin (script): 3J98t1WpEZ73CNmQviecrnyiWrnqRhWNLy</li>
        <li>Bitcoin (SegWit): bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4</li>
        <li>Ethereum: 0x000000000000000000000000000000000000dEaD</li>
        <li>Tron: T9yD14Nj9j7xAB4dbGeiX9h8unkKLxuWwb</li>
        <li>Monero: 4A${'1'.repeat(93)}</li>
        <li>IBAN: GB82WEST12345698765432</li>
      </ul>
      <form method="post" action="https://pay.example.com/checkout">
        <label>Card number <input type="text" name="cardnumber" autocomplete="cc-number" value="4111111111111111"></label>
        <label>CVV <input type="text" name="cvv" autocomplete="cc-csc"></label>
      </form>
    </section>

    <section id="catalogue">
      <h2>Catalogue</h2>
${catalogue}
    </section>
  </main>

  <!-- What filtering proxies remove. A browser does nothing with the content of a template. -->
  <template>
    <meta http-equiv="refresh" content="600; url=https://www.example.com/">
    <body onload="welcome()" onunload="window.open('https://ads.example.net/exit.html')">
    <marquee>Sale ends soon</marquee> <blink>New</blink>
    <embed src="https://www.example.com/intro.swf" type="application/x-shockwave-flash" width="400" height="300">
    <video src="https://www.example.com/intro.mp4" autoplay></video>
    <script type="text/javascript">
      window.open('https://ads.example.net/popup.html', 'offer', 'width=400,height=300,resizable=no');
      window.moveTo(0, 0);
      window.resizeTo(800, 600);
      window.status = 'Welcome';
      document.cookie = 'from=' + document.referrer;
    </script>
  </template>

  <footer>
    <p>Write to <a href="mailto:sales@example.com">sales@example.com</a>, or call <a href="tel:+12025550100">+1 202 555 0100</a>.</p>
    <p><a href="https://partner.example.net/go?ref=example&amp;affiliate_id=1000&amp;utm_source=example">Our partner</a></p>
    <img src="https://stats.example.net/pixel.gif?id=1000" width="1" height="1" alt="">
  </footer>
</body>
</html>
`;

export const notFoundPage = `<!DOCTYPE html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <title>404 Not Found</title>
  <link rel="stylesheet" type="text/css" href="style.css">
</head>
<body>
  <!-- Some browsers and proxies replace an error page of under 512 bytes in good faith, so this one is longer. -->
  <h1>Not Found</h1>
  <p>The page that you asked for is not on this server. It is missing on purpose, as a part of a test.</p>
  <p>Go back to the <a href="index.html">first page</a>, or <a href="https://search.example.com/search?q=help">search</a>.</p>
</body>
</html>
`;
