import { render } from 'preact';
import 'uplot/dist/uPlot.min.css';
import { App } from './app.js';
import { applyTheme } from './lib/theme.js';
import './styles/base.css';
import './styles/controls.css';
import './styles/layout.css';
import './styles/data.css';
import './styles/vendors.css';
import './styles/pipeline.css';
import './styles/proxies.css';
import './styles/timeline.css';
import './styles/queues.css';
import './styles/browsers.css';

applyTheme();
render(<App />, document.getElementById('app') ?? document.body);
