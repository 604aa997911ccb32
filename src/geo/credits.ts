// The licence of the bundled data (CC BY 4.0) asks for these wherever results from it are shown.

export const PLACES_CREDIT = 'IP geolocation by DB-IP (https://db-ip.com)';
export const NETWORKS_CREDIT =
  'AS data by RouteViews (https://www.routeviews.org), DB-IP (https://db-ip.com) and NRO (https://www.nro.net)';
