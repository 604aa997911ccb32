import { formatEndpoint, type Endpoint } from '../common/endpoint.js';

const PORTS = { beanstalkd: 11300, Memcached: 11211, grid: 4444, VNC: 5930, panel: 8080 };
export type ServiceName = keyof typeof PORTS;

/** Where `up` runs a service. */
export function addressOf(service: ServiceName, { portOffset }: { portOffset: number }, host = '127.0.0.1'): Endpoint {
  return { host, port: PORTS[service] + portOffset };
}

/** The settings that name the servers of an `up` on this host. */
export function serversAt(host: string, settings: { portOffset: number }) {
  return {
    queue: addressOf('beanstalkd', settings, host),
    cache: addressOf('Memcached', settings, host),
    grid: `http://${formatEndpoint(addressOf('grid', settings, host))}`,
  };
}
